# Data, through R's datasets package: mtcars (Motor Trend, 1974; Henderson and Velleman, 1981), ToothGrowth (Crampton,
# 1947; Bliss, 1952) and warpbreaks (Tippett, 1950). The trivial bounds are illustrative.
title: Unequal variances and simple effects
description: >
  Three classic data sets from R's *datasets* package, each with the follow-up that its design calls for.
  The bounds on what counts as trivial are illustrative.

labels:
  mpg: {name: Fuel economy, unit: mpg}
  cyl: Cylinders
  len: Odontoblast length
  supp: Supplement
  dose: {name: Dose, unit: mg/day}
  breaks: Number of warp breaks
  wool: Wool
  tension: Tension

data:
  cars: data/cars.csv
  teeth: data/teeth.csv
  looms: {path: data/looms.csv, levels: {tension: [L, M, H]}}

steps:
  cylinders:
    type: anova
    title: Fuel economy by number of cylinders
    text: The four-cylinder cars vary much more than the others, so each group keeps its own variance.
    data: cars
    response: mpg
    factors: [cyl]
    equal_variances: false
    pairwise: games_howell
    trivial: 0.05
    trivial_difference: 2

  vitamin_c:
    type: anova
    title: Orange juice against ascorbic acid, dose by dose
    text: Sixty guinea pigs were given vitamin C as orange juice (OJ) or as ascorbic acid (VC).
    data: teeth
    response: len
    factors: [supp, dose]
    simple_effects: [supp]
    trivial_difference: 2

  weaving:
    type: anova
    title: The effect of tension on each wool
    text: Breaks were counted on nine looms for each wool at low, medium and high tension.
    data: looms
    response: breaks
    factors: [wool, tension]
    simple_effects: [tension]
    pairwise: holm
