# From R's data sets. elisa is run 1 of DNase, an ELISA for recombinant DNase in rat serum.
# elisa_unknowns is run 2, read here as if its concentrations were unknown: the names S1 to S8 are made up, and the
# column `nominal` has the true values. A real plate would be read from its own standards.
# enzyme is the treated half of Puromycin: the velocity of an enzymatic reaction.
title: A standard curve and an enzyme's kinetics
labels:
  density: optical density
  conc: {name: DNase, unit: ng/mL}
  substrate: {unit: ppm}
  rate: {unit: counts/min²}
data:
  elisa: data/elisa.csv
  plate: data/elisa_unknowns.csv
  enzyme: data/enzyme.csv
steps:
  standards:
    type: nonlinear
    title: The standard curve
    data: elisa
    response: density
    predictor: conc
    curve: dose_response
  unknowns:
    type: inverse_predict
    title: Eight unknowns in duplicate
    fit: standards
    data: plate
    observed: density
    unknown: sample
  tubes: {type: transform, title: The enzyme's substrate, data: enzyme, derive: {substrate: conc}}
  kinetics:
    type: nonlinear
    title: Michaelis-Menten kinetics
    data: tubes
    response: rate
    predictor: substrate
    curve: michaelis_menten
