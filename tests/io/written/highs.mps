NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  wood    
 L  shelf   
 E  loan    
COLUMNS
    c0        Obj       3
    c0        wood      2
    c0        shelf     1
    MARK0000  'MARKER'                 'INTORG'
    c1        Obj       5
    c1        wood      4
    c1        loan      1
    MARK0001  'MARKER'                 'INTEND'
    c2        Obj       -0.5
    c2        shelf     -1
    c3        Obj       0.25
    c3        loan      1
    c4        Obj       0
RHS
    RHS_V     Obj       -7
    RHS_V     wood      40
    RHS_V     shelf     5
    RHS_V     loan      2
RANGES
    RANGE     shelf     4
BOUNDS
 UP BOUND     c0        9
 LI BOUND     c1        0
 FR BOUND     c2      
 MI BOUND     c3      
 UP BOUND     c3        3
 UP BOUND     c4        4
ENDATA
