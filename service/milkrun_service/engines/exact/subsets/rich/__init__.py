"""The best order of every subset on a rich day, where a partial route's state is a set of pieces of its timetables."""
