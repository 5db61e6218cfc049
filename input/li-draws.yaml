# Li (2018), Simulation I, first half: 100 fields with a hole effect at 100 places, one for each
# "time". li-simulation.yaml then compares four models on them.
model: {family: hole-effect, fixed: {variance: 1, range: 1274.2, nugget: 0}}
predict: {points: sphere-100.csv, times: {from: 1, to: 100}}
simulate: {count: 1}
output: out/li-draws
