# Peak flow in 17 people on two meters is from Bland and Altman (1986); it was not checked against the paper beyond its
# mean and SD. The eye grades of 7,477 women are from the R package vcd (VisualAcuity). The survey of clerks in 30
# departments is R's `attitude`; its questions are taken as one scale only to show the step. The trivial bounds are
# illustrative.
title: Agreement of methods, raters and items
labels:
  wright: {name: Wright meter, unit: L/min}
  mini: {name: mini meter, unit: L/min}
  right: right eye
  left: left eye
  rating: overall rating
  complaints: handling of complaints
  privileges: lack of privileges
  learning: chance to learn
  raises: raises on merit
  critical: excess of criticism
data:
  flow: data/peak_flow.csv
  vision: data/vision.csv
  attitude: data/attitude.csv
steps:
  meters:
    type: bland_altman
    title: Can one peak flow meter stand in for the other?
    data: flow
    columns: [wright, mini]
    trivial: 40
  eyes:
    type: kappa
    title: Do a woman's two eyes get the same grade?
    data: vision
    columns: [right, left]
    count: Freq
    weights: linear
    trivial: 0.4
  survey:
    type: scale_reliability
    title: Do six questions on supervisors form a scale?
    data: attitude
    columns: [rating, complaints, privileges, learning, raises, critical]
    trivial: 0.7
