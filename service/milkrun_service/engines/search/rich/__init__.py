"""The route operations of a day with more than the plain rules. `operations` lists them; the moves are the plain day's.

Each resource has a file, with its state at every node, how a stop extends that, and how it joins the rest of a route.
Those give estimates, which only screen. `judge` drives a route that passes through the model, and that decides.
"""
