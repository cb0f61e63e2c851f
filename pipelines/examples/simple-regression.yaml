# Worked examples 17.1 to 17.9 of Zar's Biostatistical Analysis.
title: Simple linear regression
labels:
  wing: {name: wing length, unit: cm}
  pressure: {name: systolic pressure, unit: mm Hg}
data:
  sparrows: data/sparrows.csv
  adults: data/blood_pressure.csv
  spread: data/spread.csv
steps:
  growth:
    type: regression
    title: How fast do sparrows' wings grow?
    data: sparrows
    response: wing
    predictors: [age]
  day_13:
    type: predict
    title: Is the mean above 4 cm at 13 days?
    fit: growth
    at: [{age: 13}]
    null_value: 4
    alternative: greater
  ten_birds:
    type: predict
    title: The mean of ten more birds
    fit: growth
    at: [{age: 13}]
    new_observations: 10
  how_old:
    type: inverse_predict
    title: How old is a bird with a wing of 4.5 cm?
    fit: growth
    observed: [4.5]
  through_origin:
    type: regression
    title: The same line, forced through the origin
    data: sparrows
    response: wing
    predictors: [age]
    intercept: false
  replicated:
    type: regression
    title: Is blood pressure linear in age?
    data: adults
    response: pressure
    predictors: [age]
  logged:
    type: transform
    data: spread
    derive: {log_response: log10(response)}
  straightened:
    type: regression
    title: A logarithm straightens the line and evens the spread
    data: logged
    response: log_response
    predictors: [dose]
