//! The keyword enums of the mapping format.

use crate::text::keyword;

keyword! {
    /// The UPS's status. The variants are in the order in which their rules are tried.
    pub enum Status {
        MaintenanceBypass = "maintenance_bypass",
        BatteryTest = "battery_test",
        OnBattery = "on_battery",
        Eco = "eco",
        Bypass = "bypass",
        Online = "online",
        Starting = "starting",
        Fault = "fault",
        Off = "off",
    }
}

keyword! {
    /// The reason for the shutdown rule's verdict.
    pub enum ShutdownReason {
        NotNeeded = "not_needed",
        BatteryLow = "battery_low",
        Timer = "timer",
        NoBatteryData = "no_battery_data",
        OutputCut = "output_cut",
    }
}

keyword! {
    /// How often a point is read, the most urgent first.
    pub enum Class { Status = "status", Alarms = "alarms", Measurements = "measurements", Modules = "modules", Once = "once" }
}

keyword! {
    pub enum Severity { Info = "info", Warning = "warning", Critical = "critical" }
}

keyword! {
    /// The well-known alarms of SNMP's UPS-MIB (RFC 1628), in the order of their numbers there.
    pub enum WellKnownAlarm {
        BatteryBad = "battery_bad",
        OnBattery = "on_battery",
        LowBattery = "low_battery",
        DepletedBattery = "depleted_battery",
        TempBad = "temp_bad",
        InputBad = "input_bad",
        OutputBad = "output_bad",
        OutputOverload = "output_overload",
        OnBypass = "on_bypass",
        BypassBad = "bypass_bad",
        OutputOffAsRequested = "output_off_as_requested",
        UpsOffAsRequested = "ups_off_as_requested",
        ChargerFailed = "charger_failed",
        UpsOutputOff = "ups_output_off",
        UpsSystemOff = "ups_system_off",
        FanFailure = "fan_failure",
        FuseFailure = "fuse_failure",
        GeneralFault = "general_fault",
        DiagnosticTestFailed = "diagnostic_test_failed",
        CommunicationsLost = "communications_lost",
        AwaitingPower = "awaiting_power",
        ShutdownPending = "shutdown_pending",
        ShutdownImminent = "shutdown_imminent",
        TestInProgress = "test_in_progress",
    }
}

keyword! {
    /// How prominently a point is displayed.
    pub enum Show { Main = "main", Diagnostic = "diagnostic", Disabled = "disabled" }
}

keyword! {
    pub enum Format {
        U16 = "u16",
        I16 = "i16",
        U32 = "u32",
        I32 = "i32",
        F32 = "f32",
        Bool = "bool",
        Version = "version",
        Text = "text",
    }
}

keyword! {
    pub enum CommandClass { Routine = "routine", Settings = "settings", Guarded = "guarded" }
}

keyword! {
    pub enum ClockField {
        Year = "year",
        Month = "month",
        Day = "day",
        Hour = "hour",
        Minute = "minute",
        Second = "second",
    }
}
