# Three data sets of the R package lme4: sleepstudy (Belenky and others 2003), and Pastes and Penicillin (Davies and
# Goldsmith 1972). The trivial bound is illustrative.
title: Mixed models
labels:
  Reaction: {name: reaction time, unit: ms}
  Days: {name: study day, unit: day}
  Subject: subject
  strength: paste strength
  diameter: {name: zone diameter, unit: mm}
data:
  reaction: data/reaction.csv
  pastes: data/pastes.csv
  penicillin: data/penicillin.csv
steps:
  sleep:
    type: mixed_model
    title: How fast do reactions slow on three hours of sleep?
    data: reaction
    response: Reaction
    predictors: [Days]
    random: [{group: Subject, slopes: [Days]}]    # each subject has a line of their own
    trivial: {Days: 2}                            # under 2 ms a day would not matter
  after_a_week:
    type: predict
    title: The mean reaction time on day 7
    fit: sleep
    at: [7]
  casks:
    type: mixed_model
    title: Does paste vary between batches, or between the casks of a batch?
    data: pastes
    response: strength
    random: [batch, {group: [batch, cask]}]       # nested: every batch has its own casks a, b and c
  assay:
    type: mixed_model
    title: Six samples of penicillin, each on 24 plates
    data: penicillin
    response: diameter
    random: [plate, sample]                       # crossed
