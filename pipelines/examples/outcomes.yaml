# Logistic and count regression. The data come from R packages: `births` (birthwt, from Hosmer and Lemeshow),
# `menarche` (Milicer and Szczotka) and `ships` (McCullagh and Nelder, less the rows with no service) from MASS, and
# `endometrial` (Heinze and Schemper) from brglm2. The trivial ratios are illustrative.
title: Outcomes that are yes or no, or counts
labels:
  low: low birth weight
  smoke: smoking
  race: mother’s race
  lwt: {name: mother’s weight, unit: lb}
  age: {name: mother’s age, unit: year}
  Menarche: menarche
  Age: {name: age, unit: year}
  HG: high grade
  NV: neovascularization
  PI: pulsatility index
  EH: endometrium height
  service: {unit: months}
  type: ship type
data:
  births: data/births.csv
  menarche: data/menarche.csv
  endometrial: data/endometrial.csv
  ships: data/ships.csv
steps:
  low_weight:
    type: logistic_regression
    title: Is smoking associated with a low birth weight?
    data: births
    response: low
    predictors: [smoke, lwt, age, race]
    factors: [smoke, race]
    trivial: {smoke: 1.25, age: 1.02}
  onset:
    type: logistic_regression
    title: Events out of a total
    data: menarche
    response: Menarche
    trials: Total
    predictors: [Age]
  by_age:
    type: predict
    title: How many have reached menarche at 12 and at 14?
    fit: onset
    at: [12, 14]
  grade:
    type: logistic_regression
    title: A predictor that separates the outcomes
    data: endometrial
    response: HG
    predictors: [NV, PI, EH]
    factors: [NV]
    method: firth
  damage:
    type: count_regression
    title: Damage to ships for each month of service
    data: ships
    response: incidents
    exposure: service
    predictors: [period, type]
    factors: [period]
    trivial: {period: 1.1}
