package wire

// AliasTerms say which frames the sender of a hello takes aliased.
type AliasTerms uint8

// The terms. The last two keep those frames wrapped that would come in by way of a finisher, and so out of order.
const (
	AliasesNone AliasTerms = iota
	AliasesAll
	AliasesTCPAndUDP
	AliasesTCP
)

// Limits of one message. Each kind of record fills the smallest link by itself.
const (
	MaxOffers    = 12
	MaxWithdrawn = 256
	MaxAsked     = 80
)

const (
	fieldAliasOffer fieldType = iota + 1
	fieldConfirmed
	fieldWithdrawn
	fieldAsk
	fieldAnswer
	fieldFailed
)

// AliasOffer asks the receiver to take an alias.
type AliasOffer struct {
	Number  AliasNumber
	Meaning Meaning
}

// AliasAsk asks what has arrived under some aliases.
type AliasAsk struct {
	Serial  uint32
	Numbers []AliasNumber
}

// AliasCount is the payload that has arrived under an alias.
type AliasCount struct {
	Number AliasNumber
	Bytes  uint64
}

// AliasAnswer answers an AliasAsk. By leaving an alias out, it refuses that as unknown.
type AliasAnswer struct {
	Serial uint32
	// Wrapped counts the payload of wrapped frames, and RxOverloads the times that the port may have overflowed.
	Wrapped     uint64
	RxOverloads uint32
	Counts      []AliasCount
}

// AliasNews is the body of a message about aliases.
type AliasNews struct {
	Offers               []AliasOffer
	Confirmed, Withdrawn []AliasNumber
	Ask                  *AliasAsk
	Answer               *AliasAnswer
	// Failed are aliases whose frames have not arrived.
	Failed []AliasNumber
}

func (w *writer) number(n AliasNumber) *writer { return w.u8(uint8(n >> 16)).u16(uint16(n)) }

func (w *writer) numbers(list []AliasNumber) *writer {
	for _, n := range list {
		w.number(n)
	}
	return w
}

func (r *reader) number() AliasNumber { return AliasNumber(r.u8())<<16 | AliasNumber(r.u16()) }

func (r *reader) numbers() (list []AliasNumber) {
	for len(r.rest) > 0 {
		list = append(list, r.number())
	}
	return list
}

// Encode returns the body of the link message.
func (n *AliasNews) Encode() []byte {
	w := &writer{}
	for i := range n.Offers {
		offer := &n.Offers[i]
		w.open(fieldAliasOffer).number(offer.Number).raw(offer.Meaning.Encode()).close()
	}
	if len(n.Confirmed) > 0 {
		w.open(fieldConfirmed).numbers(n.Confirmed).close()
	}
	if len(n.Withdrawn) > 0 {
		w.open(fieldWithdrawn).numbers(n.Withdrawn).close()
	}
	if ask := n.Ask; ask != nil {
		w.open(fieldAsk).u32(ask.Serial).numbers(ask.Numbers).close()
	}
	if answer := n.Answer; answer != nil {
		w.open(fieldAnswer).u32(answer.Serial).u64(answer.Wrapped).u32(answer.RxOverloads)
		for _, count := range answer.Counts {
			w.number(count.Number).u64(count.Bytes)
		}
		w.close()
	}
	if len(n.Failed) > 0 {
		w.open(fieldFailed).numbers(n.Failed).close()
	}
	return w.b
}

// ParseAliasNews decodes a message. It keeps no reference to body.
func ParseAliasNews(body []byte) (AliasNews, error) {
	var n AliasNews
	message := reader{rest: body}
	for kind, r := range message.fields() {
		n.readField(kind, r)
	}
	// Beyond these the reply would not fit.
	asksTooMuch := len(n.Offers) > MaxOffers || n.Ask != nil && len(n.Ask.Numbers) > MaxAsked
	return parsed(n, message.malformed || asksTooMuch)
}

func (n *AliasNews) readField(kind fieldType, r *reader) {
	switch kind {
	case fieldAliasOffer:
		number := r.number()
		// An offer that a later release words differently is just not confirmed.
		if meaning, err := ParseMeaning(r.rest); err == nil {
			n.Offers = append(n.Offers, AliasOffer{Number: number, Meaning: meaning})
		}
	case fieldConfirmed:
		n.Confirmed = r.numbers()
	case fieldWithdrawn:
		n.Withdrawn = r.numbers()
	case fieldFailed:
		n.Failed = r.numbers()
	case fieldAsk:
		n.Ask = &AliasAsk{Serial: r.u32(), Numbers: r.numbers()}
	case fieldAnswer:
		n.Answer = &AliasAnswer{Serial: r.u32(), Wrapped: r.u64(), RxOverloads: r.u32()}
		for len(r.rest) > 0 {
			n.Answer.Counts = append(n.Answer.Counts, AliasCount{Number: r.number(), Bytes: r.u64()})
		}
	default:
	}
}
