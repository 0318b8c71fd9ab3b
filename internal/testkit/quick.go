//go:build !integration

package testkit

// Thorough makes a test take all of its cases, where the plain run has time for a sample.
const Thorough = false
