# Worked examples from chapter 23 of Zar's Biostatistical Analysis.
title: Contingency tables
data:
  hair: data/hair.csv
  handedness: data/handedness.csv
  snails: data/snails.csv
  disease: data/disease.csv
steps:
  hair_by_sex:
    type: contingency
    data: hair
    factors: [hair, sex]
    count: people
    subdivide:
      without blond: {hair: [black, brown, red]}
      blond or not: {hair: [blond, [black, brown, red]]}
  four_samples:
    type: contingency
    data: handedness
    factors: [hand, sex]
    count: children
    replicates: sample
  current:
    type: contingency
    data: snails
    factors: [species, outcome]
    count: snails
    fixed_margins: both
  three_way:
    type: contingency
    data: disease
    factors: [species, location, disease]
    count: animals
