//! Tests of the codec, against published examples and with random input.

use super::*;

const FRAMINGS: [Framing; 3] = [Framing::Rtu, Framing::Ascii, Framing::Tcp];

fn bytes(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}

fn read(table: Table, start: u16, count: u16) -> Request {
    Request::Read { table, start, count }
}

fn bits(text: &str) -> Response {
    Response::Values(text.chars().filter_map(|c| c.to_digit(2)).map(|bit| bit as u16).collect())
}

fn only_frame(mut deframer: Deframer, wire: &[u8]) -> Option<Frame> {
    deframer.push(wire);
    match deframer.find_at_end()? {
        Found::Frame(frame) => Some(frame),
        Found::Echo => None,
    }
}

/// Checks both sides of an exchange against the bytes given.
fn check(
    framing: Framing,
    unit: u8,
    request: &Request,
    response: &Response,
    request_bytes: &[u8],
    response_bytes: &[u8],
) {
    assert_eq!(framing.encode(&Frame::new(unit, request.encode())), request_bytes);
    let heard = only_frame(Deframer::for_requests(framing), request_bytes).unwrap();
    assert_eq!((heard.unit, Request::decode(&heard.pdu).as_ref()), (unit, Ok(request)));
    assert_eq!(framing.encode(&Frame::new(unit, request.encode_response(response))), response_bytes);
    let heard = only_frame(Deframer::for_responses(framing), response_bytes).unwrap();
    assert_eq!(request.decode_response(&heard.pdu).as_ref(), Some(response));
}

#[test]
fn the_specifications_examples_in_rtu_and_ascii() {
    let write_two = Request::WriteRegisters { start: 1, values: vec![10, 258] };
    #[rustfmt::skip]
    let examples = [
        (read(Table::Coil, 19, 19), bits("10110011 11010110 101"), "11 01 00 13 00 13 8E 92", "11 01 03 CD 6B 05 40 12", ":110100130013C8", ":110103CD6B05AE"),
        (read(Table::Discrete, 196, 22), bits("00110101 11011011 101011"), "11 02 00 C4 00 16 BA A9", "11 02 03 AC DB 35 20 18", ":110200C4001613", ":110203ACDB352E"),
        (read(Table::Holding, 107, 3), Response::Values(vec![555, 0, 100]), "11 03 00 6B 00 03 76 87", "11 03 06 02 2B 00 00 00 64 C8 BA", ":1103006B00037E", ":110306022B0000006455"),
        (read(Table::Input, 8, 1), Response::Values(vec![10]), "11 04 00 08 00 01 B2 98", "11 04 02 00 0A F8 F4", ":110400080001E2", ":110402000ADF"),
        (Request::WriteRegister { address: 1, value: 3 }, Response::Written, "11 06 00 01 00 03 9A 9B", "11 06 00 01 00 03 9A 9B", ":110600010003E5", ":110600010003E5"),
        (write_two, Response::Written, "11 10 00 01 00 02 04 00 0A 01 02 C6 F0", "11 10 00 01 00 02 12 98", ":11100001000204000A0102CB", ":111000010002DC"),
        (read(Table::Coil, 1185, 1), Response::Exception(Exception::ILLEGAL_ADDRESS), "11 01 04 A1 00 01 AF 88", "11 81 02 C0 54", ":110104A1000148", ":1181026C"),
    ];
    for (request, response, rtu_asked, rtu_answered, request_bytes, response_bytes) in examples {
        check(Framing::Rtu, 0x11, &request, &response, &bytes(rtu_asked), &bytes(rtu_answered));
        let (request_bytes, response_bytes) = (format!("{request_bytes}\r\n"), format!("{response_bytes}\r\n"));
        check(Framing::Ascii, 0x11, &request, &response, request_bytes.as_bytes(), response_bytes.as_bytes());
    }
}

#[test]
fn the_vendors_examples_with_their_checksums_corrected() {
    let window = Request::ReadWindow { function: 0x6D, start: 2000, count: 2, module: 30 };
    #[rustfmt::skip]
    let examples = [
        (0x01, read(Table::Holding, 2, 1), Response::Values(vec![0x1222]), "01 03 00 02 00 01 25 CA", "01 03 02 12 22 34 FD"),
        (0x01, read(Table::Holding, 0x66, 2), Response::Exception(Exception::ILLEGAL_ADDRESS), "01 03 00 66 00 02 24 14", "01 83 02 C0 F1"),
        (0x18, read(Table::Input, 16, 2), Response::Values(vec![892, 889]), "18 04 00 10 00 02 72 07", "18 04 04 03 7C 03 79 73 CB"),
        (0x18, read(Table::Discrete, 51, 1), bits("1"), "18 02 00 33 00 01 4B CC", "18 02 01 01 67 14"),
        (0x18, Request::WriteRegister { address: 1, value: 0xFFFF }, Response::Written, "18 06 00 01 FF FF DB B3", "18 06 00 01 FF FF DB B3"),
        (0x12, read(Table::Holding, 5, 2), Response::Values(vec![502, 502]), "12 03 00 05 00 02 D6 A9", "12 03 04 01 F6 01 F6 B8 EA"),
        (0x12, read(Table::Input, 108, 1), Response::Values(vec![0]), "12 04 00 6C 00 01 F3 74", "12 04 02 00 00 3C F3"),
        (0x01, read(Table::Holding, 40131, 1), Response::Exception(Exception::BUSY), "01 03 9C C3 00 01 5A 66", "01 83 06 C1 32"),
        (0x01, window, Response::Values(vec![30, 2300]), "01 6D 07 D0 00 02 04 00 1E 65 F0", "01 6D 04 00 1E 08 FC 95 3A"),
    ];
    for (unit, request, response, request_bytes, response_bytes) in examples {
        check(Framing::Rtu, unit, &request, &response, &bytes(request_bytes), &bytes(response_bytes));
    }
    let (request, response) = (read(Table::Holding, 5, 2), Response::Values(vec![502, 502]));
    check(Framing::Ascii, 0x12, &request, &response, b":120300050002E4\r\n", b":12030401F601F6F9\r\n");
}

#[test]
fn the_misprinted_checksums_are_refused() {
    assert_eq!(frame::crc(b"123456789"), 0x4B37);
    for wrong in ["01 03 02 12 22 E9 5C", "18 04 04 03 7C 03 79 CB 73", "12 04 02 00 00 F3 3C"] {
        assert_eq!(only_frame(Deframer::for_responses(Framing::Rtu), &bytes(wrong)), None);
    }
    assert_eq!(only_frame(Deframer::for_responses(Framing::Ascii), b":12030401F601F6F3\r\n"), None);
}

#[test]
fn tcp_carries_the_transaction_id() {
    let frame = Frame { unit: 0x11, transaction: 0x0102, pdu: read(Table::Holding, 107, 3).encode() };
    let wire = bytes("01 02 00 00 00 06 11 03 00 6B 00 03");
    assert_eq!(Framing::Tcp.encode(&frame), wire);
    assert_eq!(only_frame(Deframer::for_requests(Framing::Tcp), &wire), Some(frame));
}

#[test]
fn a_slave_refuses_in_the_specifications_order() {
    for (pdu, exception) in [
        ("0F 00 13 00 0A 02 CD 01", Exception::ILLEGAL_FUNCTION),
        ("05 00 AC 00 01", Exception::ILLEGAL_VALUE),
        ("03 00 00 00 00", Exception::ILLEGAL_VALUE),
        ("03 FF FF 00 7E", Exception::ILLEGAL_VALUE),
        ("02 00 00 07 D1", Exception::ILLEGAL_VALUE),
        ("10 00 01 00 02 02 00 0A", Exception::ILLEGAL_VALUE),
        ("03 FF FF 00 02", Exception::ILLEGAL_ADDRESS),
    ] {
        assert_eq!(Request::decode(&bytes(pdu)), Err(exception), "{pdu}");
    }
    assert_eq!(Exception::BUSY.to_string(), "device busy (exception 06)");
}

#[test]
fn noise_from_an_undriven_bus_is_skipped() {
    for wire in ["00 01 03 02 6D 60 94 FC", "FF 00 01 03 02 6D 60 94 FC", "FF 01 03 02 6D 60 94 FC"] {
        let mut deframer = Deframer::for_responses(Framing::Rtu);
        deframer.push(&bytes(wire));
        let found = deframer.find(|unit, _| unit == 1);
        assert_eq!(found, Some(Found::Frame(Frame::new(1, bytes("03 02 6D 60")))), "{wire}");
    }
}

#[test]
fn a_frame_inside_an_unfinished_one_is_not_taken() {
    let inner = bytes("01 03 02 12 22 34 FD");
    let outer = Frame::new(1, [&[0x03, 10], inner.as_slice(), &[0, 0, 0]].concat());
    let mut deframer = Deframer::for_responses(Framing::Rtu);
    let mut found = Vec::new();
    for byte in Framing::Rtu.encode(&outer) {
        deframer.push(&[byte]);
        found.extend(deframer.find(|unit, _| unit == 1));
    }
    assert_eq!(found, [Found::Frame(outer)]);
}

/// `Rng::usize` draws other numbers on 32 bits, and some junk passes a checksum by chance.
fn below(rng: &mut fastrand::Rng, limit: usize) -> usize {
    rng.u64(..limit as u64) as usize
}

fn random_exchange(rng: &mut fastrand::Rng) -> (Request, Response) {
    let start = rng.u16(..60_000);
    let table = Table::ALL[below(rng, 4)];
    let count = rng.u16(1..=if table.holds_bits() { 2000 } else { 123 });
    let top = if table.holds_bits() { 1 } else { u16::MAX };
    let values: Vec<u16> = (0..count).map(|_| rng.u16(..=top)).collect();
    match rng.u8(..8) {
        0 => (Request::WriteRegister { address: start, value: rng.u16(..) }, Response::Written),
        1 if !table.holds_bits() => (Request::WriteRegisters { start, values }, Response::Written),
        2 if !table.holds_bits() => {
            (Request::ReadWindow { function: 0x6E, start, count, module: rng.u16(..) }, Response::Values(values))
        }
        3 => (read(table, start, count), Response::Exception(Exception(rng.u8(..)))),
        _ => (read(table, start, count), Response::Values(values)),
    }
}

fn in_pieces(rng: &mut fastrand::Rng, mut deframer: Deframer, mut wire: &[u8]) -> Vec<Frame> {
    let mut frames = Vec::new();
    while !wire.is_empty() {
        let (piece, rest) = wire.split_at(1 + below(rng, wire.len().min(40)));
        deframer.push(piece);
        while let Some(Found::Frame(frame)) = deframer.find(|_, _| true) {
            frames.push(frame);
        }
        wire = rest;
    }
    frames
}

#[test]
fn any_exchange_survives_any_split() {
    for seed in 0..600 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let framing = FRAMINGS[below(rng, 3)];
        let (request, response) = random_exchange(rng);
        let twice = |pdu| framing.encode(&Frame::new(seed as u8, pdu)).repeat(2);
        let heard = in_pieces(rng, Deframer::for_requests(framing), &twice(request.encode()));
        let heard: Vec<_> = heard.iter().map(|frame| Request::decode(&frame.pdu)).collect();
        assert_eq!(heard, [Ok(request.clone()), Ok(request.clone())], "seed {seed}");
        let heard = in_pieces(rng, Deframer::for_responses(framing), &twice(request.encode_response(&response)));
        let heard: Vec<_> = heard.iter().map(|frame| request.decode_response(&frame.pdu)).collect();
        assert_eq!(heard, [Some(response.clone()), Some(response)], "seed {seed}");
    }
}

#[test]
fn any_bytes_are_survived_and_the_next_frame_is_found() {
    for seed in 0..400 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let alphabet: &[u8] = b":0123ABF\r\n\x00\x00\x01\x03\x10\x6D\x83\xFF";
        let narrow = rng.bool();
        let junk: Vec<u8> = (0..below(rng, 300))
            .map(|_| if narrow { alphabet[below(rng, alphabet.len())] } else { rng.u8(..) })
            .collect();
        let (request, response) = random_exchange(rng);
        for start in 0..junk.len() {
            let pdu = &junk[start..junk.len().min(start + below(rng, 12))];
            if let Ok(decoded) = Request::decode(pdu) {
                assert_eq!(decoded.encode(), pdu);
            }
            request.decode_response(pdu);
        }
        for framing in FRAMINGS {
            in_pieces(rng, Deframer::for_requests(framing), &junk);
            in_pieces(rng, Deframer::for_responses(framing), &junk);
        }
        for framing in [Framing::Rtu, Framing::Ascii] {
            let frame = Frame::new(7, request.encode_response(&response));
            let mut deframer = Deframer::for_responses(framing);
            deframer.push(&[junk.as_slice(), &framing.encode(&frame)].concat());
            let last = std::iter::from_fn(|| deframer.find_at_end()).last();
            assert_eq!(last, Some(Found::Frame(frame)), "seed {seed}");
        }
    }
}
