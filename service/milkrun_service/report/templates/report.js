// The page is complete without this script, which adds picking a route, finding a customer, zooming, tiles and printing.
"use strict";

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const map = one("#map");

function pick(trip) {
  for (const element of all("[data-trip]")) element.classList.toggle("picked", element.dataset.trip === trip);
  map.classList.toggle("picking", trip !== "");
  one("#pick").value = trip;
}

function pickAndOpen(trip) {
  pick(trip);
  for (const timeline of all("details")) timeline.open = timeline.dataset.trip === trip;
}

// Ignores case and accents, so that "isik" finds "Işık".
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ı", "i").trim();

function find(text) {
  const wanted = plain(text);
  const visits = wanted ? all(".visit") : [];
  const visit =
    visits.find(({ dataset }) => plain(dataset.id) === wanted || plain(dataset.name) === wanted) ??
    visits.find(({ dataset }) => plain(dataset.name).includes(wanted));
  one(".found")?.classList.remove("found");
  visit?.classList.add("found");
  pickAndOpen(visit?.parentElement.dataset.trip ?? "");
  const where = visit && `${one("#pick").selectedOptions[0].text}: ${visit.querySelector(".label").textContent}`;
  one("#found").textContent = wanted ? (where ?? "No such customer is on a route") : "";
}

function setUpMap() {
  const view = map.viewBox.baseVal;
  const { width, height } = view;
  const pointer = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function moveTo(x, y) {
    view.x = clamp(x, 0, width - view.width);
    view.y = clamp(y, 0, height - view.height);
    if (one("#tiles")) drawTiles(one("#tiles"));
  }

  // Only the tiles in view are loaded, at the level where one is about its own 256 pixels wide.
  function drawTiles(layer) {
    const [left, top, world] = layer.dataset.world.split(" ").map(Number);
    const z = clamp(Math.round(Math.log2((world * width) / view.width / 256)), 0, 19);
    const count = 2 ** z;
    const side = world / count;
    const stale = new Map([...layer.children].map((tile) => [tile.dataset.at, tile]));
    for (let x = Math.floor((view.x - left) / side); left + x * side < view.x + view.width; x++) {
      for (let y = Math.max(0, Math.floor((view.y - top) / side)); y < count && top + y * side < view.y + view.height; y++) {
        if (stale.delete(`${z}/${x}/${y}`)) continue;
        const tile = layer.appendChild(document.createElementNS(map.namespaceURI, "image"));
        const href = layer.dataset.url.replace("{z}", z).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
        const attributes = { href, x: left + x * side, y: top + y * side, width: side, height: side, "data-at": `${z}/${x}/${y}` };
        for (const [name, value] of Object.entries(attributes)) tile.setAttribute(name, value);
        tile.onerror = () => (tile.style.display = "none");
      }
    }
    for (const tile of stale.values()) tile.remove();
  }

  function drawScale(shrink) {
    const scale = one("#scale");
    const across = scale.dataset.across * shrink;
    const power = 10 ** Math.floor(Math.log10(across / 12));
    const length = [1, 2, 5, 10].find((factor) => factor * power >= across / 12) * power;
    scale.style.width = `${(100 * length) / across}%`;
    scale.textContent = `${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ${scale.dataset.unit}`;
  }

  function zoom(factor, around = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    const shrink = clamp(view.width / width / factor, 1 / 64, 1);
    const change = (shrink * width) / view.width;
    view.width = shrink * width;
    view.height = shrink * height;
    moveTo(around.x - (around.x - view.x) * change, around.y - (around.y - view.y) * change);
    map.style.setProperty("--shrink", shrink);
    map.classList.toggle("zoomed", shrink < 1);
    drawScale(shrink);
  }

  moveTo(0, 0);
  for (const button of all("[data-zoom]")) button.onclick = () => zoom(Number(button.dataset.zoom));
  map.ondblclick = (event) => zoom(2, pointer(event));
  map.onwheel = (event) => {
    // A plain wheel scrolls the page. A pinch on a touchpad arrives with ctrlKey.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), pointer(event));
  };

  let press = null;
  map.onpointerdown = (event) => (press = { held: pointer(event), x: event.clientX, y: event.clientY });
  map.onpointermove = (event) => {
    if (!press || !event.buttons) return;
    const now = pointer(event);
    moveTo(view.x + press.held.x - now.x, view.y + press.held.y - now.y);
  };
  map.onclick = (event) => {
    const dragged = press && Math.hypot(event.clientX - press.x, event.clientY - press.y) > 4;
    if (!dragged && one("#pick")) pickAndOpen(event.target.closest("[data-trip]")?.dataset.trip ?? "");
  };
}

if (map) setUpMap();
if (one("#pick")) {
  one("#pick").onchange = (event) => pickAndOpen(event.target.value);
  one("#find").oninput = (event) => find(event.target.value);
  for (const summary of all("summary")) {
    const timeline = summary.parentElement;
    summary.onclick = () => pick(timeline.open ? "" : timeline.dataset.trip);
  }
}

const endPrinting = () => one(".printing")?.classList.remove("printing");
window.onafterprint = endPrinting;
for (const button of all("[data-print]")) {
  button.onclick = () => {
    endPrinting();
    one(button.dataset.print).classList.add("printing");
    window.print();
  };
}
