package dot1d

type migrationState uint8

const (
	checkingRSTP migrationState = iota
	selectingSTP
	sensing
)

// stepMigration is the Port Protocol Migration machine (17.24).
func (p *port) stepMigration() bool {
	switch {
	case p.migration == checkingRSTP && !p.portEnabled && p.mdelayWhile != migrateTime:
		p.enterCheckingRSTP()
	case p.migration == checkingRSTP && p.mdelayWhile == 0:
		p.enterSensing()
	case p.migration == selectingSTP && (p.mdelayWhile == 0 || !p.portEnabled):
		p.enterSensing()
	case p.migration == sensing && (!p.portEnabled || !p.sendRSTP && p.rcvdRSTP):
		p.enterCheckingRSTP()
	case p.migration == sensing && p.sendRSTP && p.rcvdSTP:
		p.enterSelectingSTP()
	default:
		return false
	}
	return true
}

func (p *port) enterCheckingRSTP() {
	p.migration = checkingRSTP
	p.sendRSTP = true
	p.mdelayWhile = migrateTime
}

func (p *port) enterSelectingSTP() {
	p.migration = selectingSTP
	p.sendRSTP = false
	p.mdelayWhile = migrateTime
}

func (p *port) enterSensing() {
	p.migration = sensing
	p.rcvdRSTP = false
	p.rcvdSTP = false
}
