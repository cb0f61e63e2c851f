# Data: Potthoff and Roy (1964), from the University of North Carolina Dental School, as `Orthodont` in R's nlme.
# The trivial bounds are illustrative.
title: How does the jaw grow from 8 to 14?
description: >
  The distance from the pituitary to the pterygomaxillary fissure, on X-rays of 16 boys and 11 girls, each taken at
  four ages (Potthoff and Roy, 1964). The bounds of what would not matter are illustrative.

labels:
  distance: {name: Distance, unit: mm}
  age: {name: Age, unit: years}
  sex: Sex
  child: Child

data:
  children: data/orthodont.csv

steps:
  growth:
    type: repeated_anova
    title: Growth in boys and girls
    data: children
    response: distance
    subject: child
    within: [age]
    between: [sex]
    trivial: 0.05
    pairwise: holm
    trivial_difference: 1
    contrasts:
      growth per year: {8: -0.15, 10: -0.05, 12: 0.05, 14: 0.15}
    simple_effects: [sex]
