package gateway

import (
	"context"
	"slices"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/draft"
	"github.com/postern-sdk/postern/gateway/internal/lower"
)

// DraftPolicy writes a first policy for the tables that [Gateway.Catalog] gave, with every grant
// commented out. Columns whose names or first values look personal or secret may go only to the
// sink "file". The text holds no value from the lake.
func (g *Gateway) DraftPolicy(ctx context.Context, tables []TableInfo, principal string) (string, error) {
	var drafted []*draft.Table
	for _, t := range tables {
		d := draft.NewTable(t.Name, t.partitions)
		d.Broken = t.Problem != ""
		for columns := range slices.Chunk(t.Columns, columnsAtOnce) {
			values, err := g.sample(ctx, t.Name, mapped(columns, func(c ColumnInfo) string { return c.Name }))
			if ctx.Err() != nil {
				return "", ctx.Err()
			}
			for i, c := range columns {
				if err != nil {
					d.AddUnread(c.Name)
				} else {
					d.Add(c.Name, shapeOf(c.Type), values[i])
				}
			}
		}
		drafted = append(drafted, d)
	}
	return draft.Write(drafted, principal), nil
}

func shapeOf(typ string) draft.Shape {
	switch {
	case typ == "BOOLEAN":
		return draft.Flag
	case typ == "DATE", strings.HasPrefix(typ, "TIMESTAMP") && lower.Class(typ) != "":
		return draft.Date
	case lower.Class(typ) == "number":
		return draft.Number
	case typ == "VARCHAR":
		return draft.Text
	}
	return draft.Other
}
