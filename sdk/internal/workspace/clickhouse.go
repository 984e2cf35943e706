package workspace

import (
	"maps"
	"slices"

	"github.com/postern-sdk/postern/gateway"
)

// clickHouseConfig is one [clickhouse.NAME] section. It has no key for the
// password itself, since postern.toml is meant to be committed.
type clickHouseConfig struct {
	URL         string            `toml:"url"`
	User        string            `toml:"user"`
	PasswordEnv string            `toml:"password_env"`
	Database    string            `toml:"database"`
	Tables      map[string]string `toml:"tables"`
}

func clickHouses(sections map[string]clickHouseConfig) []gateway.ClickHouse {
	var servers []gateway.ClickHouse
	for _, name := range slices.Sorted(maps.Keys(sections)) {
		c := sections[name]
		servers = append(servers, gateway.ClickHouse{
			URL: c.URL, User: c.User, Password: fromEnvironment(c.PasswordEnv), Database: c.Database, Tables: c.Tables,
		})
	}
	return servers
}
