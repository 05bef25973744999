\ How many doors and windows to make in a week, given the hours that each shop has.
Maximize
 profit: 3 doors + 5 windows
Subject To
 framing: doors <= 4
 glazing: 2 windows <= 12
 assembly: 3 doors + 2 windows <= 18
End
