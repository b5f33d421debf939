package report

import (
	"bytes"
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"
)

// Ours opens the labels of the bars that are drawn in colour.
const Ours = "tilecast"

// A Panel is a group of bars on one scale.
type Panel struct {
	Title, Subtitle string
	Bars            []Bar
	// Shares draws each bar on a track of length 1. Otherwise the longest bar
	// sets the scale, and a line marks 1.
	Shares bool
}

// A Bar is one figure of a Panel.
type Bar struct {
	Label          string
	Length         float64
	Figure, Detail string // written behind the bar
}

// The chart's layout, in pixels.
const (
	chartWidth  = 820
	margin      = 28
	barLeft     = 236
	longestBar  = 430
	barHeight   = 20
	barPitch    = 27
	titleHeight = 34
	panelGap    = 22
)

const chartStyle = `
text { font: 13px -apple-system, "Segoe UI", Helvetica, Arial, sans-serif; fill: #1f2328 }
.card { fill: #fff; stroke: #d1d9e0 }
.par { stroke: #59636e; stroke-dasharray: 3 3 }
.track { fill: #eff2f5 }
.title { font-size: 16px; font-weight: 600 }
.quiet { font-size: 12px; font-weight: 400; fill: #59636e }
.figure { font-weight: 600 }
.ours { fill: #0d9488 }
.peer { fill: #b6bfc9 }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc }
  .card { fill: #0d1117; stroke: #3d444d }
  .par { stroke: #9198a1 }
  .track { fill: #1c222b }
  .quiet { fill: #9198a1 }
  .ours { fill: #2dd4bf }
  .peer { fill: #565f6b }
}
`

// Chart draws the panels one above the other as an SVG file, longest bars first.
func Chart(panels []Panel, caption string) []byte {
	var body bytes.Buffer
	text := html.EscapeString
	y := margin
	rect := func(class string, width float64) {
		fmt.Fprintf(&body, `<rect class="%s" x="%d" y="%d" width="%.1f" height="%d" rx="3"/>`+"\n", class, barLeft, y, width, barHeight)
	}
	for _, p := range panels {
		bars := slices.SortedStableFunc(slices.Values(p.Bars), func(a, b Bar) int { return cmp.Compare(b.Length, a.Length) })
		fmt.Fprintf(&body, `<text class="title" x="%d" y="%d">%s<tspan class="quiet" dx="10">%s</tspan></text>`+"\n",
			margin, y+14, text(p.Title), text(p.Subtitle))
		y += titleHeight
		scale, top := float64(longestBar), y
		if !p.Shares {
			scale /= bars[0].Length
		}
		for _, b := range bars {
			class := "peer"
			if strings.HasPrefix(b.Label, Ours) {
				class = "ours"
			}
			width, baseline := scale*b.Length, y+barHeight-5
			end := max(width, scale) // figures keep clear of the line and the track
			if p.Shares {
				rect("track", scale)
			}
			fmt.Fprintf(&body, `<text x="%d" y="%d" text-anchor="end">%s</text>`+"\n", barLeft-12, baseline, text(b.Label))
			rect(class, width)
			fmt.Fprintf(&body, `<text class="figure" x="%.1f" y="%d">%s<tspan class="quiet" dx="8">%s</tspan></text>`+"\n",
				barLeft+end+10, baseline, text(b.Figure), text(b.Detail))
			y += barPitch
		}
		if !p.Shares {
			fmt.Fprintf(&body, `<path class="par" d="M%.1f %dV%d"/>`+"\n", barLeft+scale, top-5, y-2)
		}
		y += panelGap
	}
	height := y + margin
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">
<title>tilecast beside its peers</title>
<style>%s</style>
<rect class="card" x="0.5" y="0.5" width="%d" height="%d" rx="10"/>
%s<text class="quiet" x="%d" y="%d">%s</text>
</svg>
`, chartWidth, height, chartStyle, chartWidth-1, height-1, &body, margin, y+4, text(caption))
}
