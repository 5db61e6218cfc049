# Demel (2013), section 1.3.1: 100 draws of an MA(1) field at 20 sites and 100 times, each fitted
# by weighted least squares. The published rates of 0.005 and 0.009 are these ranges.
mean: []
model:
  family: ma1
  fixed: {variance: 1, nugget: 0, range1: 200, range2: 111.11, lag1: 0.3, lag2: 0.4, weight: 0.3}
predict: {points: square-20.csv, times: {from: 1, to: 100}}
simulate: {count: 100, estimate: [range1, range2, lag1, lag2, weight]}
fit: {method: wls}
explore: {lags: 2}
output: out/simulation-demel
