# Road tests of 32 cars from Motor Trend (1974), as in R's data set mtcars. The trivial bounds are illustrative.
title: Robust errors, weights and blocks
labels:
  wt: {name: mass, unit: thousand lb}
  hp: {name: power, unit: hp}
  cyl: cylinders
  fuel: {name: fuel use, unit: gal/100 mi}
  precision: 1 / mass²
data:
  cars: data/cars.csv
steps:
  use:
    type: transform
    title: Fuel use, which is nearer to linear in mass than miles per gallon are
    data: cars
    derive:
      fuel: 100 / mpg
      precision: 1 / (wt * wt)
  robust:
    type: regression
    title: Without assuming equal scatter
    data: use
    response: fuel
    predictors: [wt, hp]
    standard_errors: robust
    trivial: {wt: 0.25, hp: 0.002}
  weighted:
    type: regression
    title: With scatter in proportion to mass
    data: use
    response: fuel
    predictors: [wt]
    weights: precision
    trivial: {wt: 0.25}
  engine:
    type: regression
    title: Does the engine add anything to mass?
    data: use
    response: fuel
    factors: [cyl]
    weights: precision
    blocks:
      size: [wt]
      engine: [hp, cyl]
