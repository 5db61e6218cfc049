# Porcu, Bevilacqua and Genton (2020), section 3.1, scenario 2: the bias of maximum likelihood over
# 1,000 draws at 10 sites and 60 times. docs/studies.md has scenario 1.
mean: []
model:
  family: gneiting-wendland-time
  fixed: {variance: 1, nugget: 0, range: 0.2, time_range: 0.75, interaction: 0}
predict: {points: square-10.csv, times: {from: 0, to: 14.75, step: 0.25}}
simulate: {count: 1000, estimate: [variance, range, time_range]}
output: out/simulation-porcu
