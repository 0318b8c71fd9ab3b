// Package layout has only tests: of the rules for imports, and of the names that releases have promised.
package layout
