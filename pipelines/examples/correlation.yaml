# Worked examples from chapter 19 and section 20.16 of Zar's Biostatistical Analysis.
title: Correlation and agreement
data:
  birds: data/birds.csv
  exams: data/exams.csv
  factors: data/factors.csv
  plants: data/plants.csv
  clotting: data/clotting.csv
  lead: data/lead.csv
  flavours: data/flavours.csv
steps:
  wing_and_tail: {type: correlation, data: birds, columns: [wing, tail], null_value: 0.75, interval: muddapur}
  matrix: {type: correlation, data: birds, columns: [wing, tail, bill], adjust: holm}
  exams_ranked: {type: correlation, data: exams, columns: [mathematics, biology], method: spearman}
  most_important: {type: correlation, data: factors, columns: [species_1, species_2], method: top_down, alternative: greater}
  two_drugs: {type: correlation, data: clotting, columns: [drug, minutes], method: point_biserial}
  instruments: {type: correlation, data: lead, columns: [instrument_a, instrument_b], method: concordance}
  insect_and_disease: {type: contingency, data: plants, factors: [insect, disease], count: cases}
  two_species:
    type: compare_correlations
    summaries: {first: {r: 0.78, n: 98}, second: {r: 0.84, n: 95}}
  three_samples:
    type: compare_correlations
    summaries: {one: {r: 0.52, n: 24}, two: {r: 0.56, n: 29}, three: {r: 0.87, n: 32}}
    contrasts: {third against the rest: {one: -0.5, two: -0.5, three: 1}}
  ice_cream: {type: rank_concordance, data: flavours, columns: [girl_1, girl_2, girl_3]}
  favourites: {type: rank_concordance, data: flavours, columns: [girl_1, girl_2, girl_3], weighting: top_down}
