# Thirteen trials of the BCG vaccine against tuberculosis, collected by Colditz and others (1994), and nine studies of
# specialist care after a stroke, from Normand (1999). Both are as in the R package metadat. The trivial bounds are
# illustrative.
title: Two meta-analyses
labels:
  cases_vaccinated: the vaccinated
  cases_control: the controls
  m1i: {name: specialist care, unit: days}
  m2i: {name: routine care, unit: days}
data:
  bcg: data/bcg.csv
  stroke: data/stroke.csv
steps:
  vaccine:
    type: meta_analysis
    title: BCG vaccine and tuberculosis
    data: bcg
    label: study
    measure: risk_ratio
    first: {events: cases_vaccinated, n: vaccinated}
    second: {events: cases_control, n: control}
    trivial: 1.1
  stay:
    type: meta_analysis
    title: Specialist stroke care and the length of stay in hospital
    data: stroke
    label: source
    measure: mean_difference
    first: {mean: m1i, sd: sd1i, n: n1i}
    second: {mean: m2i, sd: sd2i, n: n2i}
    trivial: 2
