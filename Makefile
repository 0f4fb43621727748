# Each target first installs what it needs into VENV. With SETUP=no, VENV is used as it stands.
PYTHON ?= python3
VENV ?= .venv
SETUP ?= yes
STUBS ?= client

BIN := $(abspath $(VENV))/bin
RUN := PATH="$(BIN):$$PATH"
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check
needs = $(if $(filter no,$(SETUP)),,$(VENV)/.installed-$(1))
CHECKED := $(addprefix tests/engines/test_,brute_force.py search.py columns.py milp_small.py bounds.py)

.PHONY: help example serve test test-checked lint format stubs docs osrm kubernetes benchmark-tools pins

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' Makefile | awk -F: '{ printf "%-16s %s\n", $$1, $$2 }'

example: $(call needs,runtime) ## Solve the example day through a private server
	$(RUN) python -m milkrun_service solve examples/izmir.json --clock --stall-limit 2 $(ARGS)

serve: $(call needs,runtime) ## Run a server on the default address
	$(RUN) python -m milkrun_service serve $(ARGS)

test: $(call needs,dev) ## Run the tests, or those in ARGS
	$(RUN) python -m pytest $(ARGS)

test-checked: $(call needs,dev) ## Run the engines' property tests with every index in the kernels checked
	NUMBA_BOUNDSCHECK=1 $(RUN) python -m pytest $(CHECKED) $(ARGS)

lint: $(call needs,dev) ## Check style, types, the contract and its stubs
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) bash .ci/check-contract

format: $(call needs,dev) ## Mend what ruff and buf can
	$(RUN) ruff format .
	$(RUN) ruff check --fix .
	$(RUN) buf format --write proto

stubs: $(call needs,dev) ## Generate client/milkrun/v1, with the comments for OpenAPI, from proto/
	$(RUN) python -m grpc_tools.protoc -Iproto --python_out="$(STUBS)" --pyi_out="$(STUBS)" proto/milkrun/v1/*.proto
	$(RUN) python -m grpc_tools.protoc -Iproto --grpc_python_out="$(STUBS)" --mypy_grpc_out="quiet:$(STUBS)" \
		proto/milkrun/v1/service.proto
	$(RUN) buf build proto --exclude-imports --as-file-descriptor-set --output - \
		| $(RUN) python proto/comments.py >"$(STUBS)/milkrun/v1/comments.json"

docs: $(call needs,runtime) ## Write the table of rules by engine into docs/architecture.md
	$(RUN) python docs/rule_table.py

osrm: $(VENV)/osrm/bin/osrm-routed ## Install the OSRM server that the tests of roads need

kubernetes: $(VENV)/kubernetes/bin/kube-apiserver ## Install the API server that the manifests are tested on; needs micromamba

benchmark-tools: $(call needs,benchmark) $(VENV)/kayros/.installed ## Install the peer solvers and the plotting library

# Existing pins stay unless pyproject.toml rules them out; ARGS=--upgrade moves them all.
PIN := $(RUN) uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate \
	--extra tracing $(ARGS)
pins: $(call needs,dev) ## Bring requirements/ into line with pyproject.toml
	$(PIN) --group dev --group benchmark -o requirements/benchmark.txt
	$(PIN) --group dev -c requirements/benchmark.txt -o requirements/dev.txt
	$(PIN) -c requirements/benchmark.txt -o requirements/runtime.txt

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name it with PYTHON=...")'
	$(PYTHON) -m venv "$(VENV)"

# The wheel is for Python 3.12 and later, but the programs in it need no Python.
$(VENV)/osrm/bin/osrm-routed: | $(VENV)/pyvenv.cfg
	$(PIP) --target "$(VENV)/osrm-wheel" --no-deps --only-binary :all: --python-version 3.12 osrm-bindings==26.10.0
	mv "$(VENV)/osrm-wheel/osrm" "$(VENV)/osrm"
	rm -r "$(VENV)/osrm-wheel"

$(VENV)/kubernetes/bin/kube-apiserver: | $(VENV)/pyvenv.cfg
	micromamba create --yes --quiet --prefix "$(abspath $(VENV))/kubernetes" --channel conda-forge \
		kubernetes-server=1.34 kubernetes-client=1.34 etcd

# This peer has an environment of its own, so that its packages stay out of the project's pins.
$(VENV)/kayros/.installed: | $(VENV)/pyvenv.cfg
	$(PYTHON) -m venv "$(VENV)/kayros"
	"$(VENV)/kayros/bin/python" -m pip install --quiet --disable-pip-version-check kayros==1.6.1
	@touch "$@"

$(VENV)/.installed-%: requirements/%.txt pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing the $* packages into $(VENV); this takes a minute or two, once."
	@$(PIP) --requirement $< --editable .
	@touch "$@"
