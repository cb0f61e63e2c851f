# Data, as R gives them: `cars` is mtcars (Motor Trend, 1974), `sleep` is Cushny and Peebles's, as analysed by Student
# (1908), and `chicks` is chickwts, all from the datasets package; `penicillin` is from lme4.
title: Two groups, and ranks
description: >
  Four classic data sets from R: *mtcars*, *sleep* and *chickwts* from the datasets package, and *Penicillin* from lme4.
  The trivial bounds are illustrative. Set your own from what would matter in your field.

labels:
  mpg: {name: fuel economy, unit: mpg}
  extra: {name: extra sleep, unit: h}
  weight: {name: weight, unit: g}
  diameter: {name: diameter, unit: mm}
  group: drug

data:
  cars: data/cars.csv
  sleep: data/sleep.csv
  chicks: data/chicks.csv
  penicillin: data/penicillin.csv

steps:
  gearboxes:
    type: transform
    title: Name the transmissions
    data: cars
    derive:
      transmission: case when am = 1 then 'manual' else 'automatic' end

  economy:
    type: t_test
    title: Do manual cars go further on a gallon?
    data: gearboxes
    response: mpg
    group: transmission
    compare: [manual, automatic]
    trivial: 2
    text: >
      The manual cars are also lighter, so this is a difference between the cars, and not the effect of the gearbox.

  drugs:
    type: t_test
    title: Two sleeping drugs in the same ten patients
    data: sleep
    response: extra
    group: group
    subject: ID
    compare: [2, 1]
    trivial: 0.5

  drugs_by_ranks:
    type: rank_test
    title: The same by ranks, since the differences are skewed
    data: sleep
    response: extra
    group: group
    subject: ID
    compare: [2, 1]
    trivial: 0.5

  feeds:
    type: rank_test
    title: Chick weight on six feeds
    data: chicks
    response: weight
    group: feed
    trivial: 25

  samples:
    type: rank_test
    title: Six samples of penicillin, each on the same 24 plates
    data: penicillin
    response: diameter
    group: sample
    subject: plate
