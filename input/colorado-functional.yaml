# Does rain earlier in the year cool August? The response is that month's daily highest temperature,
# and the curve is the precipitation of January to August.
data:
  file: colorado-monthly.csv.gz
  sites: colorado-stations.csv
  site: station
  time: date
  value: tmax_c
  select:
    time: [1986-08, 1987-08, 1988-08, 1989-08, 1990-08, 1991-08, 1992-08, 1993-08, 1994-08, 1995-08, 1996-08, 1997-08]
mean: [linear, elev_m]
functional:
  file: colorado-monthly.csv.gz
  day: date
  days: [1, 213]
  curves: precip
  knots: 1
  boxplots:
    groups: {plains: {lon: {from: -104.8, to: -100}}, mountains: {lon: {from: -110, to: -104.8}}}
output: out/colorado-functional
