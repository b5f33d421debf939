// Package report writes the suite's figures as text, Markdown and SVG.
package report

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// A Table has labels in its first column and figures in the others. One
// without a header lists facts, and all its columns are aligned left.
type Table struct {
	Title, Note string
	Header      []string
	Rows        [][]string
	Text        bool // aligns all columns left, under a header too
}

// WriteText writes the table in aligned columns.
func (t Table) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s\n%s\n", t.Title, strings.Repeat("=", utf8.RuneCountInString(t.Title)))
	if t.Note != "" {
		fmt.Fprintln(w, wrap(t.Note, 100))
	}
	rows := t.Rows
	if t.Header != nil {
		rows = append([][]string{t.Header}, rows...)
	}
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	fmt.Fprintln(w)
	for _, row := range rows {
		var line string
		for i, cell := range row {
			if i == 0 || t.Header == nil || t.Text {
				line += fmt.Sprintf("%-*s  ", widths[i], cell)
			} else {
				line += fmt.Sprintf("%*s  ", widths[i], cell)
			}
		}
		fmt.Fprintln(w, strings.TrimRight(line, " "))
	}
	fmt.Fprintln(w)
}

func wrap(text string, width int) string {
	var b strings.Builder
	column := 0
	for word := range strings.FieldsSeq(text) {
		if column > 0 && column+1+len(word) > width {
			b.WriteByte('\n')
			column = 0
		} else if column > 0 {
			b.WriteByte(' ')
			column++
		}
		b.WriteString(word)
		column += len(word)
	}
	return b.String()
}

// File names reach the tables, and must stay text there.
var escapeMarkdown = strings.NewReplacer(
	`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "`", "\\`", "&", `\&`).Replace

// Markdown returns the tables as one document.
func Markdown(title string, tables []Table) []byte {
	var b bytes.Buffer
	fmt.Fprintf(&b, "# %s\n", title)
	writeRow := func(cells []string) {
		for _, cell := range cells {
			fmt.Fprintf(&b, "| %s ", escapeMarkdown(cell))
		}
		b.WriteString("|\n")
	}
	for _, t := range tables {
		fmt.Fprintf(&b, "\n## %s\n", t.Title)
		if t.Note != "" {
			fmt.Fprintf(&b, "\n%s\n", escapeMarkdown(t.Note))
		}
		if len(t.Rows) == 0 {
			continue
		}
		header, align := t.Header, "---:|"
		if header == nil {
			header = make([]string, len(t.Rows[0]))
		}
		if t.Header == nil || t.Text {
			align = "---|"
		}
		b.WriteByte('\n')
		writeRow(header)
		fmt.Fprintf(&b, "|---|%s\n", strings.Repeat(align, len(header)-1))
		for _, row := range t.Rows {
			writeRow(row)
		}
	}
	return b.Bytes()
}
