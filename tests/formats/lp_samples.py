SAMPLE = """\
\\ Problem name: plan
Maximize
 profit: 3 doors + 2.5 windows - stock + 7
   - [ 2 doors^2 + doors * windows + 4 windows ^ 2 ] / 2
Subject To
 wood: doors + 2 windows <= 14 \\ planks
 mix: -1 <= doors - windows <= 2
 doors + stock + 1 = 5
Bounds
 doors <= 4
 -2 <= windows <= 1e30
 stock free
End
"""
