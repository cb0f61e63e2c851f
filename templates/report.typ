// The look of the PDF. pipelines/report/paged/pdf.py calls these functions.
#let faint = rgb("59626b")
#let mono(body) = text(font: ("DejaVu Sans Mono", "DejaVu Sans"), size: 0.8em, body)

#let report(title: "", fallbacks: (), margin: 0pt, body) = {
  set document(title: title, date: none)
  set page(paper: "a4", margin: margin, numbering: "1")
  set text(font: ("Libertinus Serif", ..fallbacks), size: 11pt, lang: "en", ligatures: false)
  set par(spacing: 0.9em)
  set block(spacing: 0.9em)
  show heading.where(level: 1): set text(size: 14pt)
  show heading.where(level: 1): set block(above: 1.6em, below: 0.7em)
  show heading.where(level: 2): set text(size: 11.5pt)
  show link: set text(fill: rgb("0a649b"))
  body
}

#let barred(colour, body) = block(stroke: (left: 2pt + rgb(colour)), inset: (left: 8pt, y: 3pt), body)

#let looks = (
  title: body => block(below: 1.2em, text(size: 20pt, weight: "bold", body)),
  heading1: heading.with(level: 1),
  heading2: heading.with(level: 2),
  heading3: heading.with(level: 3),
  kind: body => block(sticky: true, text(size: 9.5pt, fill: faint, body)),
  body: par,
  lead: barred.with("0a649b"),
  note: body => par(text(size: 9.5pt, fill: faint, body)),
  alarm: barred.with("b3400a"),
  warning: body => barred("e69f00", text(size: 10pt, body)),
  quote: barred.with("d7dce0"),
  code: body => block(text(size: 9.5pt, mono(body))),
)

#let passage(style, depth, marker, body) = {
  let shown = looks.at(style)(body)
  if depth == 0 { shown } else { grid(columns: (20pt * (depth - 1), 20pt, 1fr), [], marker, shown) }
}

// A short table stays on one page. A long one repeats its header, and breaks only between rows.
#let results(caption, size, padding, widths, sides, header, cells) = block(
  above: 1.3em,
  below: 1.3em,
  breakable: cells.len() > 12 * widths.len(),
  {
    if caption != none { block(sticky: true, below: 0.6em, text(size: 9.5pt, caption)) }
    set text(size: size, number-width: "tabular")
    set table.cell(breakable: false)
    table(
      columns: widths,
      align: (x, y) => sides.at(x) + if y == 0 { bottom } else { top },
      inset: (x: padding, y: 3.5pt),
      stroke: (x, y) => if y == 0 { (top: 0.8pt, bottom: 0.4pt) },
      table.header(..header.map(strong)),
      ..cells,
      table.hline(stroke: 0.8pt),
    )
  },
)

#let pictures(..charts) = {
  let count = charts.pos().len()
  let one((file, description, caption)) = layout(room => {
    let picture = image(file, alt: description, width: if count == 1 { 400pt } else { room.width })
    // The tallest that leaves room for a caption.
    block(if measure(picture).height > 640pt { image(file, alt: description, height: 640pt) } else { picture })
    text(size: 9.5pt, caption)
  })
  block(breakable: false, spacing: 1.3em, grid(columns: (1fr,) * count, gutter: 10pt, ..charts.pos().map(one)))
}
