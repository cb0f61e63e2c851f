# Potthoff and Roy's (1964) growth study, from Orthodont in R's nlme package. The measurements have been split into a
# file for each child, as raw data often come. The trivial bounds are only illustrations.
title: Do boys' and girls' jaws grow alike?
description: >
  The distance from the pituitary gland to the pterygomaxillary fissure, measured on X-rays of 27 children every two
  years from the age of 8 to 14. Data from Potthoff and Roy (1964).
labels:
  distance: {name: Distance, unit: mm}
  at_8: {name: Distance at 8, unit: mm}
  at_14: {name: Distance at 14, unit: mm}
  growth: {name: Growth, unit: mm a year}
  age: {name: Age, unit: years}
  sex: Sex
data:
  visits: {path: data/growth/*.csv, file_column: child}
  children: data/children.csv
steps:
  sample:
    type: summary_table
    title: The children
    data: each_child
    columns: [at_8, at_14]
    group: sex
  growth:
    type: t_test
    title: How much faster do boys grow?
    data: each_child
    response: growth
    group: sex
    trivial: 0.1
  ages:
    type: repeated_anova
    title: Distance by age and sex
    data: all_visits
    response: distance
    subject: child
    within: [age]
    between: [sex]
  # Steps run in the order that their data need, so these can stand last.
  all_visits:
    type: transform
    data: visits
    join: {data: children, on: [child]}
  each_child:
    type: transform
    data: all_visits
    summarise:
      by: [child, sex]
      columns:
        at_8: mean(CASE WHEN age = 8 THEN distance END)
        at_14: mean(CASE WHEN age = 14 THEN distance END)
        growth: (at_14 - at_8) / 6
report:
  formats: [html, docx]
  figures: {formats: [pdf], width: 120 mm}
