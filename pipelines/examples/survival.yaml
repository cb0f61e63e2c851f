# Survival of 228 patients with advanced lung cancer, from the North Central Cancer Treatment Group (Loprinzi and
# others, 1994), through `lung` in R's survival package. The `trivial` bounds are illustrative, not clinical guidance.
title: Survival in advanced lung cancer
labels:
  time: {name: time, unit: days}
  age: {name: age, unit: year}
  ph.ecog: ECOG score
data:
  lung: data/lung.csv
steps:
  patients:
    type: transform
    title: The codes in words
    data: lung
    derive:
      outcome: "CASE WHEN status = 2 THEN 'died' ELSE 'censored' END"
      sex: "CASE WHEN sex = 1 THEN 'male' ELSE 'female' END"
    levels: {sex: [male, female]}
  curves:
    type: survival
    title: Survival of men and women over two years
    data: patients
    time: time
    status: outcome
    event: died
    group: sex
    at: [180, 365]
    horizon: 730
    trivial: 30
  hazards:
    type: cox_regression
    title: Sex, age and performance together
    text: The ECOG score is the physician's rating of performance, from 0 (no symptoms) upwards.
    data: patients
    time: time
    status: outcome
    event: died
    predictors: [sex, age, ph.ecog]
    trivial: {sex: 1.2, ph.ecog: 1.2}
