* linfrac: fixed-columns
NAME          shop
OBJSENSE
    MAX
ROWS
 N  NUMER
 N  DENOM
 L  wood
 L  spare
 E  mix
COLUMNS
    a chair   NUMER     3
    a chair   DENOM     2
    a chair   wood      15
    a chair   mix       1
    table     NUMER     -0
    table     DENOM     4
    table     wood      40
    table     mix       -2
    étagère   NUMER     0.3333333333333333
RHS
    RHS       NUMER     7
    RHS       DENOM     -0.5
    RHS       wood      600
    RHS       spare     1e+30
    RHS       mix       1
RANGES
    RANGE     wood      500
BOUNDS
 MI BOUND     table
 UP BOUND     table     10
 LO BOUND     étagère   0
 UP BOUND     étagère   -1
ENDATA
