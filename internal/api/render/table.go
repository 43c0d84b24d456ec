// Package render turns the control socket's documents into text for people.
package render

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// Table aligns rows in columns. An empty cell prints as a dash.
type Table struct{ rows [][]string }

// Row adds a row.
func (t *Table) Row(cells ...string) { t.rows = append(t.rows, cells) }

// String has a line for each row.
func (t *Table) String() string {
	var text strings.Builder
	aligned := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range t.rows {
		for i := range row {
			row[i] = cmp.Or(row[i], "-")
		}
		fmt.Fprintln(aligned, strings.Join(row, "\t"))
	}
	_ = aligned.Flush() // a Builder does not fail
	return text.String()
}

// list has a heading and a row for each item, or a sentence if there is none.
func list[T any](items []T, none, heading string, row func(T) []string) string {
	if len(items) == 0 {
		return none + "\n"
	}
	var table Table
	table.Row(strings.Split(heading, ",")...)
	for _, item := range items {
		table.Row(row(item)...)
	}
	return table.String()
}

// section has some lines under a heading, and is empty without any.
func section(heading string, lines []string) string {
	return when(len(lines) > 0, fmt.Sprintf("\n%s:\n  %s\n", heading, strings.Join(lines, "\n  ")))
}

func number[T ~int | ~int64 | ~uint32 | ~uint64](n T) string { return fmt.Sprint(n) }

// Count gives a number with its noun, in the plural where needed.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Some lists the first items, and counts the rest.
func Some(items []string, most int) string {
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

// qualified puts the details that are not empty in brackets after a word.
func qualified(word string, details ...string) string {
	details = slices.DeleteFunc(details, func(detail string) bool { return detail == "" })
	return word + when(len(details) > 0, " ("+strings.Join(details, ", ")+")")
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
