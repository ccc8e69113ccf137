*SENSE:Maximize
NAME          t
ROWS
 N  OBJ
 L  wood
 G  shelfl
 L  shelf
 E  loan
COLUMNS
    chairs    wood       2.000000000000e+00
    chairs    shelfl     1.000000000000e+00
    chairs    shelf      1.000000000000e+00
    chairs    OBJ        3.000000000000e+00
    debt      loan       1.000000000000e+00
    debt      OBJ        2.500000000000e-01
    stock_a_1_  shelfl    -1.000000000000e+00
    stock_a_1_  shelf     -1.000000000000e+00
    stock_a_1_  OBJ       -5.000000000000e-01
    MARK      'MARKER'                 'INTORG'
    tables    wood       4.000000000000e+00
    tables    loan       1.000000000000e+00
    tables    OBJ        5.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       wood       4.000000000000e+01
    RHS       shelfl     1.000000000000e+00
    RHS       shelf      5.000000000000e+00
    RHS       loan       2.000000000000e+00
BOUNDS
 UP BND       chairs     9.000000000000e+00
 MI BND       debt    
 UP BND       debt       3.000000000000e+00
 FR BND       stock_a_1_
 LO BND       tables     0.000000000000e+00
ENDATA
