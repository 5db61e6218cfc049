# Li (2018), Simulation I, second half: run li-draws.yaml first, from the folder above this one.
# Each field is fitted to about 90 of its places by weighted least squares, and predicts the others.
data: {file: ../out/li-draws/simulation.csv, time: time, value: value_1}
test: {sample: 1000}
explore: {max_distance: 20015}
fit: {method: wls, each_time: true}
compare:
  - {name: P2, family: polynomial}
  - {name: MG, family: matern, distance: great-circle}
  - {name: MC, family: matern}
  - {name: PL, family: power}
output: out/li-simulation
