* linfrac: unnamed-variables unnamed-ub unnamed-eq literal-numbers
NAME
ROWS
 N  NUMER
 L  ub[0]
 E  eq[0]
COLUMNS
    x[0]      NUMER     1
    x[0]      ub[0]     1
    x[0]      eq[0]     1
    x[1]      NUMER     2
    x[1]      ub[0]     1
RHS
    RHS       ub[0]     -inf
    RHS       eq[0]     2
BOUNDS
 UP BOUND     x[0]      1e+30
ENDATA
