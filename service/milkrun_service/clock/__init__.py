"""The one clock: turns a route's visits into its cheapest timetable. It knows times, and no customers or loads.

`steps` says how a leg, a break and a service move the time on. `sweep` takes those steps for all departures and all
placings of the breaks, `replay` takes them for one placing, and `timetable` puts the two together.
"""
