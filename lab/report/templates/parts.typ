// How each block of lab/report/model.py looks on paper.

#let accent = rgb("#16395f")
#let quiet = rgb("#58616b")
#let rule = 0.4pt + rgb("#d5d9de")
#let shade = rgb("#eef1f5")
#let tones = (
  pass: (ink: rgb("#11602b"), fill: rgb("#e1f4e6")),
  fail: (ink: rgb("#a1160a"), fill: rgb("#fde4e2")),
  error: (ink: rgb("#714b00"), fill: rgb("#fff0cf")),
  inconclusive: (ink: rgb("#714b00"), fill: rgb("#fff0cf")),
  info: (ink: rgb("#434b54"), fill: shade),
  simulated: (ink: rgb("#3a2a96"), fill: rgb("#eeebfc")),
)

// A word that is wider than its place may break anywhere. No character is added, so it can still be copied.
#let fitted(words) = if words.contains(regex("\S{14,}")) {
  layout(place => {
    show regex("\S{14,}"): word => context {
      if measure(word).width > place.width { word.text.clusters().map(box).join() } else { word }
    }
    words
  })
} else { words }

#let toned(words, tone) = {
  if tone == "quiet" { text(fill: quiet, words) }
  else if tone == "title" { strong(words) }
  else if tone in tones { text(fill: tones.at(tone).ink, weight: 600, words) }
  else { words }
}

#let cell(it) = {
  toned(fitted(it.text), it.tone)
  if it.note != "" { block(above: 0.52em, text(size: 0.9em, fill: quiet, fitted(it.note))) }
}

#let title-cell(words, ..more) = table.cell(..more, text(weight: 600, fill: accent, words))

#let heads(columns) = {
  if columns.any(column => column.group != "") {
    let groups = ()
    for column in columns {
      if groups.len() > 0 and groups.last().name == column.group { groups.last().span += 1 }
      else { groups.push((name: column.group, span: 1)) }
    }
    groups.map(group => title-cell(
      group.name, colspan: group.span, align: center, stroke: (bottom: if group.name == "" { none } else { rule }),
    ))
  }
  columns.map(column => title-cell(column.title, align: bottom, stroke: (bottom: 0.7pt + accent)))
}

// The note of a row's first cell runs on below the whole row.
#let row-cells(row) = {
  let (first, ..rest) = row
  if first.note == "" { return row.map(own => table.cell(breakable: false, cell(own))) }
  ((..first, note: ""), ..rest).map(own => table.cell(breakable: false, stroke: (bottom: none), cell(own)))
  (table.cell(colspan: row.len(), inset: (top: 1.5pt, left: 10pt), text(size: 0.92em, fill: quiet, fitted(first.note))),)
}

#let lined(columns, air, ..cells) = table(
  columns: columns.map(column => if column.width > 0 { column.width * 1fr } else { auto }),
  align: columns.map(column => if column.right { right } else { left }),
  inset: (x: 3pt, y: air),
  stroke: (rest: none, bottom: rule),
  ..cells,
)

#let ruled(columns, air, ..cells) = lined(columns, air, table.header(..heads(columns)), ..cells)

#let band(span, body) = table.header(
  level: 2, repeat: true, table.cell(colspan: span, fill: shade, align: left, inset: (y: 3.2pt), body),
)

#let plain-table(it, size: 8.5pt, air: 3.3pt) = {
  set text(size: if it.columns.len() > 9 { 7.5pt } else { size })
  if it.title != "" { block(sticky: true, below: 3pt, text(weight: 600, it.title)) }
  let rows = it.rows.map(row => {
    if type(row) == array { row-cells(row) } else { band(it.columns.len(), strong(row.text)) }
  })
  block(breakable: it.rows.len() > 14, ruled(it.columns, air, ..rows.flatten()))
}

// A point's own table. A narrow one lies on its side.
#let side-table(it) = {
  set text(size: 7.2pt)
  let longest = calc.max(0, ..it.rows.flatten().map(own => own.text.len()))
  if it.columns.len() > 3 or it.rows.len() < 3 or it.rows.len() * (longest + 3) > 130 {
    return plain-table(it, size: 7.2pt, air: 1.8pt)
  }
  let lines = it.columns.enumerate().map(((place, column)) => (
    title-cell(column.title), ..it.rows.map(row => cell(row.at(place))),
  ))
  block(below: 2pt, strong(it.title))
  table(columns: it.rows.len() + 1, inset: (x: 3pt, y: 1.8pt), stroke: none, ..lines.flatten())
}

// A point stays on one page, unless it is long.
#let points(it) = {
  set text(size: 7.8pt)
  let span = it.columns.len()
  let across(body) = table.cell(colspan: span, align: left, body)
  let one(point) = table.cell(
    colspan: span, inset: (rest: 0pt, top: 0.5pt, bottom: 2.5pt), stroke: none,
    breakable: point.rows.len() + point.tables.map(own => own.rows.len()).sum(default: 0) > 26,
    lined(
      it.columns, 2.2pt,
      band(span, grid(
        columns: (1fr, auto), column-gutter: 8pt,
        [#strong[#point.number#h(0.6em)#point.id]#h(1.2em)#point.conditions], cell(point.verdict),
      )),
      ..point.remarks.map(remark => across(toned(fitted(remark.text), remark.tone))),
      ..point.rows.map(row-cells).flatten(),
      ..point.tables.map(own => across(pad(left: 7pt, y: 1pt, side-table(own)))),
    ),
  )
  ruled(it.columns, 2.2pt, ..it.points.map(one))
}

#let figures(it) = for pair in it.rows {
  block(breakable: false, grid(columns: (1fr,) * pair.len(), column-gutter: 10pt, ..pair.map(own => {
    text(size: 8.5pt, cell((text: own.title, tone: "title", note: own.note)))
    block(above: 3pt, image(bytes(own.svg), format: "svg", width: 100%))
  })))
}

#let show-block(it) = {
  if it.kind == "Table" { plain-table(it) }
  else if it.kind == "Points" { points(it) }
  else if it.kind == "Figures" { figures(it) }
  else if it.kind == "Listing" {
    heading(level: 2, numbering: none, it.title)
    set text(size: 7pt)
    for line in it.text.split("\n") { block(spacing: 3pt, fitted(line)) }
  } else {
    block(text(size: if it.tone == "quiet" { 8pt } else { 9pt }, toned(fitted(it.text), it.tone)))
  }
}
