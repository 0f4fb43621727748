Route #1: 2 1
Cost: 23.47
