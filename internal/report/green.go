package report

import "context"

func (b *builder) addGreen(context.Context) {}
