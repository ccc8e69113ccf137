NAME t
OBJSENSE MAX
ROWS
 N  OBJ
 L  wood    
 E  shelf   
 E  loan    
COLUMNS
    chairs    OBJ       3
    chairs    wood      2
    chairs    shelf     1
    MARKER    'MARKER'                 'INTORG'
    tables    OBJ       5
    tables    wood      4
    tables    loan      1
    MARKER    'MARKER'                 'INTEND'
    stock[a-1]  OBJ       -0.5
    stock[a-1]  shelf     -1
    debt      OBJ       0.25
    debt      loan      1
    spare     OBJ       0
    Rgshelf   shelf     1
RHS
    RHS1      OBJ       -7
    RHS1      wood      40
    RHS1      shelf     5
    RHS1      loan      2
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      chairs    9
 LI BND1      tables    0
 FR BND1      stock[a-1]
 MI BND1      debt    
 UP BND1      debt      3
 UP BND1      spare     4
 UP BND1      Rgshelf   4
ENDATA
