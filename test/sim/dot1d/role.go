package dot1d

// Role is a port's part in the tree (17.7).
type Role uint8

// The roles.
const (
	DisabledPort Role = iota
	RootPort
	DesignatedPort
	AlternatePort
	BackupPort
)

func (r Role) String() string {
	return [...]string{"disabled", "root", "designated", "alternate", "backup"}[r]
}
