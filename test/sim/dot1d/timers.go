package dot1d

import "time"

// migrateTime is fixed by Table 17-1.
const migrateTime = 3

// timers are those of 17.17, in seconds, and txCount, which runs down with them.
type timers struct {
	edgeDelayWhile, fdWhile, helloWhen, mdelayWhile int
	rbWhile, rcvdInfoWhile, rrWhile, tcWhile        int
	txCount                                         int
}

// tick is the Port Timers machine (17.22).
func (t *timers) tick() {
	dec(&t.edgeDelayWhile)
	dec(&t.fdWhile)
	dec(&t.helloWhen)
	dec(&t.mdelayWhile)
	dec(&t.rbWhile)
	dec(&t.rcvdInfoWhile)
	dec(&t.rrWhile)
	dec(&t.tcWhile)
	dec(&t.txCount)
}

func dec(timer *int) { *timer = max(*timer-1, 0) }

// seconds rounds to the nearest.
func seconds(d time.Duration) int { return int((d + time.Second/2) / time.Second) }

// nextAge is a Message Age one bridge further on (17.21.23, 17.21.25).
func nextAge(age time.Duration) time.Duration { return (age + time.Second).Round(time.Second) }

// The rest are the parameters of 17.20.

func (p *port) fwdDelay() int { return seconds(p.designatedTimes.ForwardDelay) }

func (p *port) helloTime() int { return seconds(p.designatedTimes.HelloTime) }

func (p *port) maxAge() int { return seconds(p.designatedTimes.MaxAge) }

func (p *port) forwardDelay() int {
	if p.sendRSTP {
		return p.helloTime()
	}
	return p.fwdDelay()
}

func (p *port) edgeDelay() int {
	if p.PointToPoint {
		return migrateTime
	}
	return p.maxAge()
}
