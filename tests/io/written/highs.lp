\ File written by HiGHS .lp file handler
max
 obj: +3 c0 +5 c1 -0.5 c2 +0.25 c3  +7
st
 wood: +2 c0 +4 c1 <= +40
 shelflo: +1 c0 -1 c2 >= +1
 shelfup: +1 c0 -1 c2 <= +5
 loan: +1 c1 +1 c3 = +2
bounds
 c0 <= 9
 c2 free
 -inf <= c3 <= 3
 c4 <= 4
bin
gen
 c1
semi
end
