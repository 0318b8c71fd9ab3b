package journal

import (
	"context"
	"slices"
)

type warningsKey struct{}

// Collect returns a context whose warnings are added to a list, each once.
func Collect(ctx context.Context, warnings *[]string) context.Context {
	return context.WithValue(ctx, warningsKey{}, warnings)
}

// Warn says something about the state that a search has found.
func Warn(ctx context.Context, message string) {
	warnings, _ := ctx.Value(warningsKey{}).(*[]string)
	if warnings != nil && !slices.Contains(*warnings, message) {
		*warnings = append(*warnings, message)
	}
}
