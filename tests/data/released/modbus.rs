//! Uses every public item as a caller could. That it compiles is most of the test.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use upsbridge::modbus::{Deframer, Exception, Found, Frame, Framing, Request, Response, Table};

fn plain<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
fn compared<T: Eq>() {}
fn key<T: Eq + Hash>() {}
fn copied<T: Copy>() {}
fn ordered<T: Ord>() {}
fn shown<T: Display>() {}
fn error<T: std::error::Error>() {}

#[test]
fn the_public_items_keep_their_names_types_and_traits() {
    let _: fn() -> std::process::ExitCode = upsbridge::main;
    let _ = [plain::<Deframer>, plain::<Exception>, plain::<Found>, plain::<Frame>, plain::<Framing>];
    let _ = [plain::<Request>, plain::<Response>, plain::<Table>];
    let _ = [compared::<Found>, compared::<Frame>, compared::<Response>];
    let _ = [key::<Exception>, key::<Framing>, key::<Request>, key::<Table>];
    let _ = [copied::<Exception>, copied::<Framing>, copied::<Table>, ordered::<Table>];
    let _ = [shown::<Request>, error::<Exception>];

    // These two are exhaustive, so a new variant would break a caller's `match`.
    let _ = |(Table::Coil | Table::Discrete | Table::Holding | Table::Input): Table| ();
    let _ = |(Framing::Rtu | Framing::Ascii | Framing::Tcp): Framing| ();

    let exceptions = [
        Exception::ILLEGAL_FUNCTION,
        Exception::ILLEGAL_ADDRESS,
        Exception::ILLEGAL_VALUE,
        Exception::DEVICE_FAILURE,
        Exception::ACKNOWLEDGE,
        Exception::BUSY,
        Exception::MEMORY_PARITY,
        Exception::NO_GATEWAY_PATH,
        Exception::GATEWAY_TARGET_SILENT,
    ];
    assert_eq!(exceptions, [1u8, 2, 3, 4, 5, 6, 8, 10, 11].map(Exception));
    let _: fn(Exception) -> &'static str = Exception::name;
    assert_eq!([Table::Coil, Table::Discrete, Table::Holding, Table::Input].map(Table::function), [1u8, 2, 3, 4]);

    for (request, function, response) in [
        (Request::Read { table: Table::Input, start: 1u16, count: 1u16 }, 4u8, Response::Values(vec![7u16])),
        (
            Request::ReadWindow { function: 109u8, start: 1u16, count: 1u16, module: 2u16 },
            109,
            Response::Exception(Exception::BUSY),
        ),
        (Request::WriteRegister { address: 1u16, value: 2u16 }, 6, Response::Written),
        (Request::WriteRegisters { start: 1u16, values: vec![2u16] }, 16, Response::Written),
    ] {
        let pdu: Vec<u8> = request.encode();
        assert_eq!((request.function(), Request::decode(&pdu)), (function, Ok::<_, Exception>(request.clone())));
        let frame = Frame { unit: 1u8, transaction: 0u16, pdu };
        let sent: Vec<u8> = Framing::Rtu.encode(&frame);
        let mut slave = Deframer::for_requests(Framing::Rtu);
        slave.push(&sent);
        assert_eq!(slave.find(|_: u8, _: &[u8]| true), Some(Found::Frame(frame)));

        let reply: Vec<u8> = request.encode_response(&response);
        assert_eq!(request.decode_response(&reply), Some(response));
        let mut master = Deframer::for_responses(Framing::Rtu);
        master.expect_echo(sent.clone());
        master.push(&[sent, Framing::Rtu.encode(&Frame::new(1, reply.clone()))].concat());
        assert_eq!(master.find(|_, _| true), Some(Found::Echo));
        assert_eq!(master.find_at_end(), Some(Found::Frame(Frame::new(1, reply))));
        assert_eq!(master.clear(), 0usize);
    }
}
