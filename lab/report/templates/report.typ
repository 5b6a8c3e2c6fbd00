// The pages of report.pdf. Every text comes from report.json as a string, so none of it is read as markup.
#import "parts.typ": *

#let (report, fonts) = json("report.json")

#set document(title: "Test report " + report.number, author: if report.lab == "" { () } else { report.lab })
#set text(font: fonts, size: 9pt, fill: rgb("#1c2127"), ligatures: false, hyphenate: false, number-width: "tabular")
#set par(leading: 0.52em, spacing: 0.85em)
#set strong(delta: 200)
#set heading(numbering: "1")
#show heading: set text(fill: accent, weight: 600, size: 9.5pt)
#show heading.where(level: 1): set text(size: 12pt)
#show heading.where(level: 1): set block(above: 15pt, below: 7pt)

#let stamp = if report.simulated != "" {
  box(stroke: 0.7pt + tones.simulated.ink, outset: (x: 4pt, y: 2.5pt), radius: 2pt, toned("SIMULATED", "simulated"))
}
#set page(
  paper: "a4",
  margin: (x: 16mm, top: 19mm, bottom: 17mm),
  header: context {
    set text(size: 8pt, fill: quiet)
    grid(
      columns: (1fr, auto, 1fr), align: (left, center, right),
      [Test report #report.number], stamp, [page #counter(page).display() of #counter(page).final().first()],
    )
  },
  footer: text(size: 7pt, fill: quiet)[SHA-256 of run.h5: #report.checksum],
)

#let notice(tone, body) = block(
  width: 100%, spacing: 3pt, inset: (x: 9pt, y: 6pt), fill: tones.at(tone).fill,
  stroke: (left: 3pt + tones.at(tone).ink), text(fill: tones.at(tone).ink, body),
)

#grid(
  columns: (1fr, auto, auto), column-gutter: (12pt, if report.logo == "" { 0pt } else { 10pt }), align: horizon,
  text(size: 22pt, weight: 600, fill: accent)[Test report],
  layout(_ => {
    let lab = align(right, {
      text(size: 11pt, weight: 600, report.lab)
      if report.address != "" { linebreak(); text(size: 8pt, fill: quiet, report.address) }
    })
    block(width: calc.min(measure(lab).width + 1pt, 80mm), lab)
  }),
  if report.logo != "" {
    layout(_ => {
      let logo = image(report.logo, height: 13mm)
      if measure(logo).width > 45mm { image(report.logo, width: 45mm) } else { logo }
    })
  },
)
#block(above: 9pt, below: 10pt, width: 100%, inset: (top: 8pt), stroke: (top: 1pt + accent), text(size: 12.5pt, fitted(report.title)))

#notice(report.verdict.tone, grid(
  columns: (auto, 1fr), column-gutter: 14pt, align: horizon,
  pad(y: 4pt, text(size: 20pt, weight: 600, report.verdict.text)),
  text(size: 9.5pt, fitted(report.summary.join("\n"))),
))
#if report.simulated != "" { notice("simulated")[*SIMULATED.* #report.simulated] }
#for warning in report.warnings {
  notice("error", grid(columns: (auto, 1fr), column-gutter: 3pt, [*Warning.*], fitted(warning)))
}

#block(above: 10pt, below: 12pt, table(
  columns: (auto, 1fr), inset: (x: 3pt, y: 2.7pt), column-gutter: 8pt, stroke: none,
  ..report.facts.map(fact => (text(fill: quiet, fact.label), cell(fact.value))).flatten(),
))
#for own in report.answer { show-block(own) }
#context if here().position().y > 150mm { colbreak(weak: true) }

#let show-sections(sections) = for section in sections {
  heading(section.title)
  for own in section.blocks { show-block(own) }
}
#show-sections(report.sections.filter(section => not section.folded))

#block(breakable: false, above: 15pt, {
  heading[Signatures]
  par(report.statement)
  let field(caption, filled) = (
    block(width: 100%, inset: (top: 16pt, bottom: 3pt), stroke: (bottom: 0.5pt + quiet), below: 3pt, fitted(filled))
      + text(size: 7.5pt, fill: quiet, caption)
  )
  grid(
    columns: (3fr, 2fr, 4fr), column-gutter: 14pt, row-gutter: 6pt, align: bottom,
    ..report.signers.map(own => (field(own.label, own.value.text), field("Date", ""), field("Signature", ""))).flatten(),
  )
})

#let appendices = report.sections.filter(section => section.folded)
#if appendices.len() > 0 { pagebreak(); show-sections(appendices) }
#place(center, dy: 10pt, text(size: 8pt, fill: quiet)[End of the report])
