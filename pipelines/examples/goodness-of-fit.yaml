# Worked examples from chapter 22 of Zar's Biostatistical Analysis. The ten experiments are Mendel's.
title: Goodness of fit
data:
  mendel: data/mendel.csv
  moths: data/moths.csv
steps:
  flowers:
    type: goodness_of_fit
    observed: {yellow: 84, green: 16}
    expected: 3:1
  seeds:
    type: goodness_of_fit
    observed: {yellow smooth: 152, yellow wrinkled: 39, green smooth: 53, green wrinkled: 6}
    expected: 9:3:3:1
    subdivide:
      first three: [yellow smooth, yellow wrinkled, green smooth]
      the last: {green wrinkled: green wrinkled, the others: [yellow smooth, yellow wrinkled, green smooth]}
  ten_experiments:
    type: goodness_of_fit
    data: mendel
    column: colour
    count: seeds
    replicates: experiment
    expected: {yellow: 3, green: 1}
  cats:
    type: goodness_of_fit
    observed: {driest: 5, dry: 6, middle: 7, moist: 10, moistest: 12}
    ordered: true
  trunk:
    type: kolmogorov_smirnov
    data: moths
    column: height
    distribution: {name: uniform, min: 0, max: 25}
